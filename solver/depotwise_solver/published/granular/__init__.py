"""The four methods of Escobar's thesis, with one plan and one set of kernels. `plan` has the outline."""
