"""The `pacmarket` command. Each subcommand takes arguments, calls the library, and prints text or writes files.

- `entry_point` lists the subcommands, and has `main`.
- `solving` has allocate, aims, amend and learn. `inspecting` has inspect.
- `verifying` has check. `reporting` has explain, report and publish.
- `asking` has survey and ask. `serving` has serve.
- `simulating` has simulate and experiment. `sample_bounds` has bound, and `demo` has demo.
- `shared_options` defines the options that several subcommands take, and `option_groups` whole sets of them.
- `terminal` shows progress while work runs, `exit_status` turns errors into messages, and `json_output` makes the
  records that `--json` prints.

Two habits hold throughout. A subcommand's docstring is its text in `--help`, so anything more is said in comments.
And most of the library is imported only inside the subcommands, so that `pacmarket --help` starts at once, without
loading any numerical package. The names in `pacmarket` itself are loaded on first use.
"""

from pacmarket.cli.entry_point import app, main

__all__ = ["app", "main"]
