"""What is handed over: tables, assessment inputs, the report and the R script."""
