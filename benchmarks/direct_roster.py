"""A plain CP-SAT model of the shift scheduling benchmark, as a yardstick. It uses nothing from pacmarket."""

from itertools import product

from ortools.sat.python import cp_model


def solve_directly(instance, seconds, *, with_requests=True):
    """Return the best roster that one worker finds in so many seconds. Without the requests, only cover counts."""
    model = cp_model.CpModel()
    days = range(instance.n_days)
    works = {key: model.new_bool_var("") for key in product(instance.contracts, days, instance.minutes)}
    for nurse in instance.contracts:
        add_contract(model, instance, nurse, works)

    costs = []
    for (day, kind), (needed, under, over) in instance.cover.items():
        too_few = model.new_int_var(0, needed, "")
        too_many = model.new_int_var(0, len(instance.contracts), "")
        model.add(sum(works[nurse, day, kind] for nurse in instance.contracts) + too_few - too_many == needed)
        costs += [under * too_few, over * too_many]
    if with_requests:
        costs += [cost * (1 - works[key]) for key, cost in instance.on_requests.items()]
        costs += [cost * works[key] for key, cost in instance.off_requests.items()]
    model.minimize(sum(costs))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.max_time_in_seconds = seconds
    solver.solve(model)
    return {(nurse, day): kind for (nurse, day, kind), variable in works.items() if solver.value(variable)}


def add_contract(model, instance, nurse, works):
    """Add one nurse's hard rules."""
    contract = instance.contracts[nurse]
    days = range(instance.n_days)
    on_duty = [model.new_bool_var("") for _ in days]
    for day in days:
        model.add(sum(works[nurse, day, kind] for kind in instance.minutes) == on_duty[day])
        if (nurse, day) in instance.days_off:
            model.add(on_duty[day] == 0)
    for day, (kind, later_kinds) in product(days[:-1], instance.may_not_follow.items()):
        model.add_at_most_one(
            works[nurse, day, kind], *(works[nurse, day + 1, later] for later in sorted(later_kinds))
        )
    for kind, most in contract.max_shifts.items():
        model.add(sum(works[nurse, day, kind] for day in days) <= most)
    minutes = sum(
        length * works[nurse, day, kind] for day in days for kind, length in instance.minutes.items()
    )
    model.add_linear_constraint(minutes, contract.min_minutes, contract.max_minutes)

    for start in range(instance.n_days - contract.max_run):
        model.add(sum(on_duty[start : start + contract.max_run + 1]) <= contract.max_run)
    off_duty = [~variable for variable in on_duty]
    for in_run, shortest in ((on_duty, contract.min_run), (off_duty, contract.min_days_off)):
        for length in range(1, shortest):
            for start in range(1, instance.n_days - length):
                run = in_run[start : start + length]
                model.add_bool_or(in_run[start - 1], *(~variable for variable in run), in_run[start + length])

    weekends = [model.new_bool_var("") for _ in range(instance.n_days // 7)]
    for week, weekend in enumerate(weekends):
        model.add_max_equality(weekend, on_duty[7 * week + 5 : 7 * week + 7])
    model.add(sum(weekends) <= contract.max_weekends)
