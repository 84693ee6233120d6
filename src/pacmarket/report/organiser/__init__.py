"""What organisers read.

- The public functions are in `report_page` and `export`. `report_parts` and `printouts` fill them.
- How results print: `summary` for an outcome, with its texts in `summary_text`; `audit_text` for `check`; `aims_table`
  for `aims`; `survey_text` for surveys and questions; and `inspection` for `inspect`.
- The sections about an outcome of `allocate`, for both the summary and the report: `briefing`, `breach_text`,
  `answer_notes` and `particulars`.
"""
