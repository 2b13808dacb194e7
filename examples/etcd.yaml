# etcd as a quorum. Change `replicas`, or expunge a sled, and its membership follows one member at a time.
sleds:
  a: { agent: "http://127.0.0.1:7101" }
  b: { agent: "http://127.0.0.1:7102" }
  c: { agent: "http://127.0.0.1:7103" }
  d: { agent: "http://127.0.0.1:7104" }
  e: { agent: "http://127.0.0.1:7105" }
  f: { agent: "http://127.0.0.1:7106" }

services:
  etcd:
    replicas: 3
    max_per_sled: 1
    # PLANNER_MEMBERS is "1=host:port,2=host:port", and etcd wants a scheme before each host.
    command:
      - sh
      - -c
      - exec etcd --initial-cluster "$(echo "$PLANNER_MEMBERS" | sed 's|=|=http://|g')"
    env:
      ETCD_NAME: ${PLANNER_MEMBER}
      ETCD_DATA_DIR: ${PLANNER_DATA_DIR}/etcd
      ETCD_INITIAL_CLUSTER_STATE: ${PLANNER_CLUSTER_STATE}
      ETCD_INITIAL_CLUSTER_TOKEN: ${PLANNER_CLUSTER_ID}
      ETCD_LISTEN_PEER_URLS: http://${PLANNER_ADDRESS}:${PLANNER_PORT_PEER}
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://${PLANNER_ADDRESS}:${PLANNER_PORT_PEER}
      ETCD_LISTEN_CLIENT_URLS: http://${PLANNER_ADDRESS}:${PLANNER_PORT_CLIENT}
      ETCD_ADVERTISE_CLIENT_URLS: http://${PLANNER_ADDRESS}:${PLANNER_PORT_CLIENT}
      ETCD_SNAPSHOT_COUNT: "10000"
      ETCDCTL_API: "3"
      ETCDCTL_ENDPOINTS: http://${PLANNER_ADDRESS}:${PLANNER_PORT_CLIENT}
    ports: { peer: auto, client: auto }
    health: { http: /health, port: client, interval: 1s }
    quorum:
      port: peer
      list: [etcdctl, member, list]
      add: [etcdctl, member, add, "${PLANNER_CHANGE_MEMBER}", "--peer-urls=http://${PLANNER_CHANGE_ENDPOINT}"]
      # etcd removes a member by an id of its own, so that is looked up by the member's endpoint.
      remove:
        - sh
        - -c
        - etcdctl member remove "$(etcdctl member list | grep -F ", http://$PLANNER_CHANGE_ENDPOINT," | cut -d, -f1)"
