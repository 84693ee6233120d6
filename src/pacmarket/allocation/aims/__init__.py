"""The objectives of the aims, as steps on an integer program. There is a module for each criterion."""
