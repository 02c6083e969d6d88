"""The four methods of Escobar's thesis (2013). `plan` has their common outline, and each has a folder."""
