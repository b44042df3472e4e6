repo:
  namespace: andiamo
  api: v2.0
