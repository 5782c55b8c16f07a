ports:
  web:
    # run: my-server --port {port}
