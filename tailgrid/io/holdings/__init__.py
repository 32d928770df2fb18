"""Holdings as brokers and funds export them: what the columns and the rows mean."""
