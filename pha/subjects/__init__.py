"""Each kind of model, presented in the forms that engines work on."""
