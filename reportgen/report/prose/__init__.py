"""What is said in words: the answer, the large figures, remarks, equations and method."""
