"""How each agent learns, and the loop that validates, logs and resumes."""
