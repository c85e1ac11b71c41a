"""What must outlive the process, in SQLite: the outbox and the command journal."""
