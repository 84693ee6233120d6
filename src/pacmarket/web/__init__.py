"""The web server behind `pacmarket serve`, which collects answers and hands out results in a browser.

One process serves one questionnaire. There are no accounts: the organiser and each player have a secret link.
docs/how-to/serve.md describes a whole round. A request passes through these modules, in this order:

- `server` starts and stops the process, and `connections` limits its connections.
- `guard` checks the link, the rate and the size of a request, and `request_bodies` parses its form.
- `application` passes the request to its route.
- `routes/` turns a request into calls of the services, and their results into a page.
- `services/` does the work, by calling the rest of the library.
- `storage/` keeps everything in one SQLite database.

All of these share two kinds of record: the organiser's settings, in `terms`, and their files, in `uploads`.
The pages are made from `templates/` and `static/`.
"""
