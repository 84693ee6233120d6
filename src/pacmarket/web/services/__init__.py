"""The work behind the pages. These modules call the rest of the library, and know nothing of HTTP.

- `service` has `Service`, the running questionnaire, which every route is given.
- `upload_reading` turns the organiser's files into a market, and `column_roles` says what each column was taken for.
- `current_answers` gathers the saved and the uploaded answers that bear on the current market.
- `advisor` finds a player's best bundles so far and their next comparison.
- `provisional_prices` works out, in the background, the prices that the advisor uses.
- `allocating` works out the result and publishes it.
- `downloads` makes the files that the organiser can download.
- `mailer` sends e-mail in the background, and closes the questionnaire at its deadline.
"""
