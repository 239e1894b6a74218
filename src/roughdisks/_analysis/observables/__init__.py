"""What is measured. Each quantity is declared once, by `quantity`, beside the code that finds it."""
