"""What people read: explanations, the HTML report and figures."""
