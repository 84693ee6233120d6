def find_nests(judges, model, reaches):
    return model
