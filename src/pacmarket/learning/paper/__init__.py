"""The paper's five algorithms, a file each."""
