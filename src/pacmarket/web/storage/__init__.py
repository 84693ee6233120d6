"""The questionnaire's SQLite database. The rest of the server uses it through one object, a `Store`.

`Store` inherits its methods from one class for each subject, so that they share a connection and can be combined in
one transaction:

- `schema` lists the tables and the settings of each format.
- `database` has the connection, transactions and settings.
- `change_log` records what the organiser changed.
- `lifecycle` has the terms, the market, and the state that says which changes are allowed.
- `saved_answers`, `drafts`, `links`, `mail_queue` and `saved_outcomes` each build on it.
- `store` joins them. It creates or upgrades the database, and puts a new set-up into force.

`fingerprints` helps to notice a form that was filled in before the stored data changed.
"""
