"""k = k0 + αt, fitted to the gradients of a survey's sections. Here k is in mm and α in mm a year."""
