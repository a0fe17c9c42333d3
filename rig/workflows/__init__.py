"""What a lab does, however it is asked. Workflows return data, print nothing and ask through callbacks."""
