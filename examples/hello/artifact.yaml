name: hello
version: 1.0.0
include: [server.mjs]
