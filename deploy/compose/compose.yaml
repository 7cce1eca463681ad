# A coordinator and three workers, with TLS both ways. docs/operations.md has the commands.
# DATA is the folder with run.toml, TLS the one from make-certificates, and OWNER the uid:gid that owns both.
x-role: &role
  image: ${IMAGE:-modelpoint}
  user: ${OWNER:-10001:10001}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    MODELPOINT_TLS_CA: /tls/ca.crt
    MODELPOINT_TLS_CERT: /tls/tls.crt
    MODELPOINT_TLS_KEY: /tls/tls.key
    MODELPOINT_LOG_FORMAT: json

services:
  modelpoint-worker:
    <<: *role
    command: [worker, --listen, "0.0.0.0:7461"]
    volumes: ["${TLS:?}/worker:/tls:ro", "/tmp"]
    deploy:
      replicas: 3

  coordinator:
    <<: *role
    command: [compress, /data/run.toml, --out, /data/out, --resume, --workers, "modelpoint-worker:7461"]
    volumes: ["${TLS:?}/coordinator:/tls:ro", "${DATA:?}:/data", "/tmp"]
    depends_on: [modelpoint-worker]

networks:
  default:
    internal: true
