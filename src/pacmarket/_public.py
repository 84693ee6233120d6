"""The public surface. Whatever is listed here keeps working in every later release."""

import pacmarket.report.organiser.aims_table
import pacmarket.report.organiser.audit_text
import pacmarket.report.organiser.summary
import pacmarket.report.organiser.survey_text  # noqa: F401 (these modules say how results print)
from pacmarket.allocation.allocate import allocate
from pacmarket.allocation.amend import amend
from pacmarket.allocation.compare_aims import aims
from pacmarket.audit.bounds import held_out_bound, held_out_needed, sample_bound, samples_needed
from pacmarket.audit.result import Audit
from pacmarket.audit.violations import Violation
from pacmarket.checking.check import check
from pacmarket.experiments.baselines import best_equilibrium, equilibrium_welfare, optimal_welfare
from pacmarket.experiments.complements import Complements, students_with_complements
from pacmarket.experiments.fisher import fisher_equilibrium
from pacmarket.experiments.measures import measure
from pacmarket.experiments.rating_tables import Ratings, synthetic_ratings
from pacmarket.experiments.respondents import Respondents
from pacmarket.experiments.rounds import run_rounds
from pacmarket.experiments.running import Results, plot_rounds, run_experiment
from pacmarket.experiments.simulation import Simulation, simulate
from pacmarket.experiments.sweep import Sweep
from pacmarket.experiments.truth import Truth
from pacmarket.io.answers.read_answers import read_answers
from pacmarket.io.answers.read_ratings import read_ratings
from pacmarket.io.answers.read_samples import read_input, read_samples
from pacmarket.io.formats.outcome_files import load_outcome, save_outcome
from pacmarket.io.formats.questionnaires import write_questionnaire, write_questions, write_survey
from pacmarket.io.markets.read_market import read_market
from pacmarket.io.markets.shortlists import read_shortlists
from pacmarket.io.tables.options import ReadOptions
from pacmarket.learning.learn import learn, single_minded_equilibrium, smallest_noise
from pacmarket.model.answers import Answers
from pacmarket.model.guarantee import Guarantee
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.questions.follow_ups import ask
from pacmarket.questions.question import Question, Questions
from pacmarket.questions.survey import Survey, draw_survey
from pacmarket.report.organiser.export import export_outcome
from pacmarket.report.organiser.report_page import write_report
from pacmarket.report.players.explain import explain
from pacmarket.report.players.explanation_record import Explanation
from pacmarket.report.players.publishing import publish
from pacmarket.util.errors import (
    AuditError,
    ContradictionError,
    InfeasibleError,
    InputError,
    LimitError,
    OutputError,
    PacMarketError,
    PacMarketWarning,
    SolverError,
)

__all__ = [
    "Answers",
    "Audit",
    "AuditError",
    "Complements",
    "ContradictionError",
    "Explanation",
    "Guarantee",
    "InfeasibleError",
    "InputError",
    "LimitError",
    "Market",
    "Outcome",
    "OutputError",
    "PacMarketError",
    "PacMarketWarning",
    "Question",
    "Questions",
    "Ratings",
    "ReadOptions",
    "Respondents",
    "Results",
    "Samples",
    "Simulation",
    "SolverError",
    "Survey",
    "Sweep",
    "Truth",
    "Violation",
    "aims",
    "allocate",
    "amend",
    "ask",
    "best_equilibrium",
    "check",
    "draw_survey",
    "equilibrium_welfare",
    "explain",
    "export_outcome",
    "fisher_equilibrium",
    "held_out_bound",
    "held_out_needed",
    "learn",
    "load_outcome",
    "measure",
    "optimal_welfare",
    "plot_rounds",
    "publish",
    "read_answers",
    "read_input",
    "read_market",
    "read_ratings",
    "read_samples",
    "read_shortlists",
    "run_experiment",
    "run_rounds",
    "sample_bound",
    "samples_needed",
    "save_outcome",
    "simulate",
    "single_minded_equilibrium",
    "smallest_noise",
    "students_with_complements",
    "synthetic_ratings",
    "write_questionnaire",
    "write_questions",
    "write_report",
    "write_survey",
]
