"""The tables of a questionnaire's database, and the statements that bring an older database up to date.

The format's number is kept in SQLite's `user_version`, which is 0 in a new file. Databases of every earlier format
must go on opening, so a new format only adds to the tables.

The table `settings` holds single values as JSON, under these names:

- `state`: "setup", "open", "closed" or "published".
- `terms`: the organiser's settings that are in force. `draft` has those that are being edited, if any.
- `market`: the players, goods and rules. `details` has the other columns of their files, and `words` says what the
  pages call a player, a good and a copy.
- `flags`: the arguments with which `pacmarket allocate` gives the same outcome.
- `revision`: a counter that rises whenever the market, or an answer that bears on the allocation, changes.
- `outcome`: the text of outcome.json, once there is a result.
- `seed`, `salt`: the lottery's seed, and the random text that is hashed with it.
- `seed_shown`: whether a download showed the seed before publication.
- `organiser`: the secret in the organiser's link.
- `address`: the server's public address, if one was given.
- `title`, `scale`: the only terms that format 1 had. They are read once, when it is upgraded.
"""

FILE_NAME = "questionnaire.db"
FORMAT = 2

_TABLES_OF_FORMAT_1 = (
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    # `link` is the secret in the player's link. `ratings` is a JSON object, or NULL until they answer.
    "CREATE TABLE players (name TEXT PRIMARY KEY, link TEXT NOT NULL UNIQUE, ratings TEXT)",
    # `first` and `second` are JSON lists of goods. `draw` tells a chosen question from one of a spot check.
    "CREATE TABLE comparisons (player TEXT NOT NULL, first TEXT NOT NULL, second TEXT NOT NULL,"
    " draw TEXT NOT NULL, prefers TEXT NOT NULL, PRIMARY KEY (player, first, second, draw))",
)
_ADDED_IN_FORMAT_2 = (
    # The organiser's files. Each kind has a version that is in force, and one that is being edited.
    "CREATE TABLE files (kind TEXT, is_draft INTEGER, name TEXT NOT NULL, content BLOB NOT NULL,"
    " PRIMARY KEY (kind, is_draft))",
    "CREATE TABLE log (at TEXT NOT NULL, text TEXT NOT NULL)",
    "CREATE TABLE mail (player TEXT NOT NULL, kind TEXT NOT NULL, state TEXT NOT NULL, PRIMARY KEY (player, kind))",
    # Earlier results, which were published and then amended.
    "CREATE TABLE outcomes (text TEXT NOT NULL)",
    f"PRAGMA user_version = {FORMAT}",
)


def upgrade_statements(stored_format: int) -> tuple[str, ...]:
    """Return the SQL that gives an older database the current tables. A new, empty database has format 0."""
    if stored_format == 0:
        return (*_TABLES_OF_FORMAT_1, *_ADDED_IN_FORMAT_2)
    return _ADDED_IN_FORMAT_2
