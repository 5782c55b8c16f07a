ports:
  web: { prefer: 3005, ready: / }
  api: { ready: /health }
  db: PGPORT
env:
  API_URL: http://localhost:{port:api}
  DATABASE_URL: postgres://dev@localhost:{port:db}/shop
