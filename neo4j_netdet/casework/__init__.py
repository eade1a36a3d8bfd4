"""What a user can do with a case. Python, the command line, CALL and requests are thin doors onto these."""
