ports:
  web:
    run: devserver service.js web {port}
    needs: [api, socket]
    ready: /
  api: { run: devserver service.js api, needs: db, timeout: 2m }
  db: { run: devserver service.js db, variable: PGPORT }
  socket:
env:
  API_URL: http://localhost:{port:api}
