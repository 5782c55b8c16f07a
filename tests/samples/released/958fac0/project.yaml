ports:
  web:
  api:
  db: PGPORT
