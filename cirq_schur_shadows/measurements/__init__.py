"""What is measured, and what its outcomes mean."""
