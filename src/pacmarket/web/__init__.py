"""`serve`: collect answers and hand out results in a browser. Requests in, library calls, pages out."""
