"""Tables as plants keep them: lives, logs of events, and a historian's long rows."""
