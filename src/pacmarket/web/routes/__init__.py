"""The web server's routes. Each takes a request whose link has been checked, and returns a page or a redirect.

- `player_pages` has a player's form, their comparisons and their result.
- `organiser_pages` has the organiser's overview, and the steps from closing to publishing.
- `setup_page` has the page on which the organiser gives the files and the settings.
- `rating_form` translates between a player's ratings and the fields of their form.
- `responses` has what all the routes share: rendering a template, and redirecting.
"""
