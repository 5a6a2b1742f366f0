openapi: 3.0.3
info:
  title: Mehari management API
  version: "1"
  description: >-
    Watches and controls one running node. Answers may gain fields, and lists of words may gain
    words. Times are UTC, lengths of time are in milliseconds, and telephone numbers are strings of
    digits in international form. A body is a JSON object of at most 16 KiB, sent as
    application/json; an unknown field or parameter is refused. Any route may answer 401 (no valid
    token), 403 (another origin, or a host name that is not the node's) or 503 (a core is stalled,
    or the node is busy or stopping). A node with no token also answers 403 under /api/v1 to every
    user of its host but root, its own user and the members of its group.
servers:
  - url: http://127.0.0.1:8146
security:
  - {}
  - token: []
paths:
  /:
    get:
      operationId: getPage
      summary: The status page
      security: []
      responses:
        "200": {description: The page, content: {text/html: {}}}
  /openapi.yaml:
    get:
      operationId: getDescription
      summary: This file
      security: []
      responses:
        "200": {description: This file, content: {application/yaml: {}}}
  /health:
    get:
      operationId: getHealth
      summary: Whether every core runs
      security: []
      responses:
        "200": {$ref: "#/components/responses/Verdict"}
        "503": {$ref: "#/components/responses/Verdict"}
  /ready:
    get:
      operationId: getReadiness
      summary: Whether it is healthy, can store what it owes, has an active link and is not draining
      security: []
      responses:
        "200": {$ref: "#/components/responses/Verdict"}
        "503": {$ref: "#/components/responses/Verdict"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Prometheus metrics
      responses:
        "200": {description: The text format, content: {text/plain: {}}}
  /api/v1/status:
    get:
      operationId: getStatus
      summary: The node at a glance
      responses:
        "200": {$ref: "#/components/responses/Status"}
  /api/v1/history:
    get:
      operationId: getHistory
      summary: A sample for each of the last 300 seconds, oldest first
      responses:
        "200":
          description: The samples
          content:
            application/json:
              schema:
                type: object
                required: [samples]
                properties:
                  samples: {type: array, items: {$ref: "#/components/schemas/Sample"}}
  /api/v1/alarms:
    get:
      operationId: listAlarms
      summary: The raised alarms, gravest first
      responses:
        "200":
          description: The alarms
          content:
            application/json:
              schema:
                type: object
                required: [alarms]
                properties:
                  alarms: {type: array, items: {$ref: "#/components/schemas/Alarm"}}
  /api/v1/links:
    get:
      operationId: listLinks
      summary: The links
      responses:
        "200":
          description: The links
          content:
            application/json:
              schema:
                type: object
                required: [links]
                properties:
                  links: {type: array, items: {$ref: "#/components/schemas/Link"}}
  /api/v1/links/{name}/block:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      operationId: blockLink
      summary: Take a link's ASP out of service, until it is unblocked or the node restarts
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                force: {type: boolean, description: "Even the last active link to its peers, while calls are live"}
      responses:
        "200": {$ref: "#/components/responses/Link"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/links/{name}/unblock:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      operationId: unblockLink
      summary: Let a link's ASP come up again
      responses:
        "200": {$ref: "#/components/responses/Link"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/ocs:
    get:
      operationId: listOcsPeers
      summary: The Diameter peers
      responses:
        "200":
          description: The peers
          content:
            application/json:
              schema:
                type: object
                required: [ocs]
                properties:
                  ocs: {type: array, items: {$ref: "#/components/schemas/OcsPeer"}}
  /api/v1/calls:
    get:
      operationId: listCalls
      summary: Live calls, messages and data sessions
      parameters:
        - {name: number, in: query, description: Any of a call's numbers or its IMSI, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
      responses:
        "200":
          description: The calls, oldest first
          content:
            application/json:
              schema:
                type: object
                required: [calls, more]
                properties:
                  calls: {type: array, items: {$ref: "#/components/schemas/Call"}}
                  more: {type: boolean, description: The limit left some out}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: placeCall
      summary: Have a switch ring a number, or ring two and join them
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [called, point_code]
              properties:
                called: {type: string}
                calling: {type: string, description: Rung first. It needs cap4}
                point_code: {type: string, description: "The switch's, or with a title its STP's"}
                global_title: {type: string, description: The switch's}
                ssn: {type: integer, minimum: 2, maximum: 254, default: 146}
                phase: {type: string, enum: [cap4, cs1, cs2], default: cap4}
                service: {type: string, description: A Lua service that conducts the call instead}
      responses:
        "201":
          description: The call has begun. Its record tells how it went
          content:
            application/json:
              schema:
                type: object
                required: [call_id]
                properties:
                  call_id: {type: string}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/calls/{call_id}:
    parameters:
      - name: call_id
        in: path
        required: true
        description: As in its record. A dash may stand for the semicolon
        schema: {type: string}
    get:
      operationId: getCall
      summary: One live call
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: releaseCall
      summary: Release a call. It is charged up to now, and recorded as cut_off
      responses:
        "200": {$ref: "#/components/responses/Call"}
        "409":
          description: The node only monitors the call, and may not release it
          content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/charges:
    get:
      operationId: listCharges
      summary: The charges that no OCS has accepted
      parameters:
        - {name: state, in: query, schema: {type: string, enum: [owed, in_doubt, refused]}}
        - {name: after, in: query, description: Only those behind the one with this id, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
      responses:
        "200":
          description: The charges, in the order of their ids
          content:
            application/json:
              schema:
                type: object
                required: [charges, more]
                properties:
                  charges: {type: array, items: {$ref: "#/components/schemas/Charge"}}
                  more: {type: boolean, description: The limit left some out}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/charges/{charge}:
    parameters:
      - {$ref: "#/components/parameters/charge"}
    delete:
      operationId: writeOffCharge
      summary: Give a charge up. Refused with 409 while the OCS may still answer it
      responses:
        "200": {$ref: "#/components/responses/Charge"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/charges/{charge}/resend:
    parameters:
      - {$ref: "#/components/parameters/charge"}
    post:
      operationId: resendCharge
      summary: Send a charge again. Refused with 409 while the OCS may still answer it
      description: >-
        One that is in doubt or refused becomes owed, and goes in a new session. If the OCS had
        taken one that was in doubt, it is debited twice.
      responses:
        "200": {$ref: "#/components/responses/Charge"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/gaps:
    get:
      operationId: listGaps
      summary: The manual call gaps
      responses:
        "200":
          description: The gaps
          content:
            application/json:
              schema:
                type: object
                required: [gaps]
                properties:
                  gaps: {type: array, items: {$ref: "#/components/schemas/Gap"}}
    post:
      operationId: addGap
      summary: Thin out new calls with a service key, to a prefix, or both. At most 32 at once
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                service_key: {type: integer, minimum: 0, maximum: 2147483647}
                called_prefix: {type: string}
                interval_ms: {type: integer, minimum: 1, maximum: 60000, description: Between the calls that pass. Without it none does}
                duration_ms: {type: integer, minimum: 1, maximum: 2592000000, description: Without it the gap stays}
      responses:
        "201": {$ref: "#/components/responses/Gap"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/gaps/{id}:
    parameters:
      - {$ref: "#/components/parameters/id"}
    delete:
      operationId: removeGap
      summary: End a gap
      responses:
        "200": {$ref: "#/components/responses/Gap"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/numbers:
    get:
      operationId: listTables
      summary: The number tables
      responses:
        "200":
          description: The tables
          content:
            application/json:
              schema:
                type: object
                required: [tables]
                properties:
                  tables:
                    type: array
                    items:
                      type: object
                      required: [name, path, editable]
                      properties:
                        name: {type: string, description: "A portability service's name, or SERVICE.TABLE for a script's"}
                        path: {type: string}
                        editable: {type: boolean, description: "A CSV file is not, nor a table that the node may not write"}
  /api/v1/numbers/{table}/{number}:
    parameters:
      - {name: table, in: path, required: true, schema: {type: string}}
      - {name: number, in: path, required: true, description: "To set or delete, also a range as FIRST..LAST", schema: {type: string}}
    get:
      operationId: getNumber
      summary: The route that a call to a number gets
      responses:
        "200": {$ref: "#/components/responses/Number"}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      operationId: setNumber
      summary: Give a number or a range its route. It is on the disk and in use when this answers
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [routing_number]
              properties:
                routing_number: {type: string, description: "Or none, to take it out of a range"}
      responses:
        "200": {$ref: "#/components/responses/Number"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: deleteNumber
      summary: Remove the entry of a number or a range
      responses:
        "200": {$ref: "#/components/responses/Number"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/log-level:
    get:
      operationId: getLogLevel
      summary: The log level
      responses:
        "200": {$ref: "#/components/responses/LogLevel"}
    put:
      operationId: setLogLevel
      summary: Set the log level, until the node restarts
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/LogLevel"}}}
      responses:
        "200": {$ref: "#/components/responses/LogLevel"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/reload:
    post:
      operationId: reload
      summary: Read the configuration and its data files again, for new calls
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "422":
          description: They are wrong, or change a key that needs a restart. Nothing has changed
          content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/restart:
    post:
      operationId: restart
      summary: Run the program again in the same process, and keep the calls. It answers before it stops; the new program has another started_at
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "409":
          description: The program cannot be run, or a restart is under way. Nothing has changed
          content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
        "422":
          description: The configuration or a data file is wrong. Nothing has changed
          content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/drain:
    post:
      operationId: drain
      summary: Turn new calls away, let the others end, and take the ASPs down. It answers at once
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                release_after_ms: {type: integer, minimum: 0, maximum: 2592000000, description: Release the calls that are left after so long}
                hand_over: {type: boolean, description: Give the answered calls to another node of the cluster. The others are then released after a minute by default}
      responses:
        "200": {$ref: "#/components/responses/Status"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: resume
      summary: Take calls again
      responses:
        "200": {$ref: "#/components/responses/Status"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/traces:
    get:
      operationId: listTraces
      summary: The last 32 traces, newest first
      responses:
        "200":
          description: The traces
          content:
            application/json:
              schema:
                type: object
                required: [traces]
                properties:
                  traces: {type: array, items: {$ref: "#/components/schemas/Trace"}}
    post:
      operationId: startTrace
      summary: Follow a subscriber's next calls. At most 8 traces are active at once
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [number]
              properties:
                number: {type: string, description: Any of a call's numbers or its IMSI}
                calls: {type: integer, minimum: 1, maximum: 100, default: 10}
                duration_ms: {type: integer, minimum: 1, maximum: 86400000, default: 600000}
      responses:
        "201": {$ref: "#/components/responses/Trace"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/traces/{id}:
    parameters:
      - {$ref: "#/components/parameters/id"}
    get:
      operationId: getTrace
      summary: A trace, with the calls that it has found
      responses:
        "200": {$ref: "#/components/responses/Trace"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: stopTrace
      summary: Look for no more calls. Those found can still be read
      responses:
        "200": {$ref: "#/components/responses/Trace"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/traces/{id}/pcap:
    parameters:
      - {$ref: "#/components/parameters/id"}
    get:
      operationId: getTracePcap
      summary: The messages of all its calls
      responses:
        "200": {$ref: "#/components/responses/Pcap"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/failures:
    get:
      operationId: listFailures
      summary: The last 100 calls that ended as failed, aborted, lost or unknown_service, newest first
      responses:
        "200":
          description: The calls
          content:
            application/json:
              schema:
                type: object
                required: [ladders]
                properties:
                  ladders: {type: array, items: {$ref: "#/components/schemas/LadderHead"}}
  /api/v1/failures/pcap:
    get:
      operationId: getFailuresPcap
      summary: Their messages
      responses:
        "200": {$ref: "#/components/responses/Pcap"}
  /api/v1/ladders/{id}:
    parameters:
      - {$ref: "#/components/parameters/id"}
    get:
      operationId: getLadder
      summary: A traced or failed call, with its messages so far
      responses:
        "200":
          description: The ladder
          content: {application/json: {schema: {$ref: "#/components/schemas/Ladder"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/ladders/{id}/pcap:
    parameters:
      - {$ref: "#/components/parameters/id"}
    get:
      operationId: getLadderPcap
      summary: The same messages, for Wireshark
      responses:
        "200": {$ref: "#/components/responses/Pcap"}
        default: {$ref: "#/components/responses/Refusal"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: "Needed once [management] has token_file"}
  parameters:
    id: {name: id, in: path, required: true, schema: {type: integer}}
    charge: {name: charge, in: path, required: true, description: Its id, schema: {type: string}}
  responses:
    Refusal:
      description: >-
        400 a wrong request, 404 no such thing, 409 not in this state or past a limit, 413 too long,
        415 not JSON
      content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
    Verdict: {description: "ok, or the reason why not", content: {text/plain: {}}}
    Pcap: {description: A pcap file, content: {application/vnd.tcpdump.pcap: {}}}
    Status:
      description: The node
      content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
    Link:
      description: The link
      content: {application/json: {schema: {$ref: "#/components/schemas/Link"}}}
    Call:
      description: The call
      content: {application/json: {schema: {$ref: "#/components/schemas/Call"}}}
    Charge:
      description: The charge, as it was before the change
      content: {application/json: {schema: {$ref: "#/components/schemas/Charge"}}}
    Gap:
      description: The gap
      content: {application/json: {schema: {$ref: "#/components/schemas/Gap"}}}
    Trace:
      description: The trace
      content: {application/json: {schema: {$ref: "#/components/schemas/Trace"}}}
    LogLevel:
      description: The level
      content: {application/json: {schema: {$ref: "#/components/schemas/LogLevel"}}}
    Number:
      description: The number, and the route that it has now (a range's is that of its first)
      content:
        application/json:
          schema:
            type: object
            required: [number, routing_number]
            properties:
              number: {type: string}
              routing_number: {type: string, nullable: true}
  schemas:
    Refusal:
      type: object
      required: [error]
      properties:
        error: {type: string}
    Time: {type: string, format: date-time}
    LogLevel:
      type: object
      required: [level]
      properties:
        level: {type: string, enum: [debug, info, warning, error]}
    Status:
      type: object
      required: [node, version, started_at, state, ready, configuration, calls, cores, ports, links,
                 ocs, cluster, services, gaps, alarms]
      properties:
        node: {type: string}
        version: {type: string}
        started_at: {$ref: "#/components/schemas/Time"}
        state: {type: string, enum: [running, draining, drained]}
        ready: {type: boolean}
        configuration:
          type: object
          required: [file, loaded_at, reloads, in_use]
          properties:
            file: {type: string}
            loaded_at: {$ref: "#/components/schemas/Time"}
            reloads: {type: integer}
            in_use: {type: integer, description: "This one, and the earlier ones that calls still have"}
        calls:
          type: object
          required: [live, capacity, begun, failed]
          properties:
            live: {type: integer}
            capacity: {type: integer}
            begun: {type: integer}
            failed: {type: integer}
        cores:
          type: array
          items:
            type: object
            required: [id, roles, load, stalled]
            properties:
              id: {type: integer}
              roles: {type: array, items: {type: string, enum: [io, call]}}
              load: {type: number, description: The share of the last second in which it had work}
              stalled: {type: boolean}
        ports:
          type: array
          items:
            type: object
            required: [name, up]
            properties:
              name: {type: string}
              up: {type: boolean}
        links: {type: array, items: {$ref: "#/components/schemas/Link"}}
        ocs: {type: array, items: {$ref: "#/components/schemas/OcsPeer"}}
        cluster:
          type: object
          nullable: true
          description: Null for a node that runs alone
          required: [name, fault, checkpointed, remainders, lag_ms, nodes]
          properties:
            name: {type: string}
            fault: {type: string, nullable: true, description: Why checkpoints are not being stored}
            checkpointed: {type: integer, description: Live calls that another node could take up}
            remainders:
              type: integer
              description: Calls that another node has taken, for which this one may have time to add
            lag_ms: {type: number, description: The longest that a checkpoint has lately waited}
            nodes:
              type: array
              items:
                type: object
                required: [name, state, transaction_ids, live]
                properties:
                  name: {type: string}
                  state: {type: string, enum: [serving, without_log, draining, silent]}
                  transaction_ids: {type: array, items: {type: integer}, description: The first and the last}
                  live: {type: integer}
        services:
          type: array
          items:
            type: object
            required: [name, outcomes]
            properties:
              name: {type: string, nullable: true, description: Null for the calls that had none}
              outcomes: {type: object, additionalProperties: {type: integer}, description: Ended calls. Zeros are left out}
        gaps: {type: array, items: {$ref: "#/components/schemas/Gap"}}
        alarms: {type: array, items: {$ref: "#/components/schemas/Alarm"}}
    Sample:
      type: object
      required: [at, calls_per_second, failures_per_second, live, load, answer_p50_ms, answer_p99_ms,
                 ocs_p50_ms, ocs_p99_ms]
      description: A latency is null where there was nothing to measure
      properties:
        at: {$ref: "#/components/schemas/Time"}
        calls_per_second: {type: number}
        failures_per_second: {type: number}
        live: {type: integer}
        load: {type: number, description: "Of the busiest core, from 0 to 1"}
        answer_p50_ms: {type: number, nullable: true}
        answer_p99_ms: {type: number, nullable: true}
        ocs_p50_ms: {type: number, nullable: true}
        ocs_p99_ms: {type: number, nullable: true}
    Alarm:
      type: object
      required: [name, subject, severity, text, raised_at]
      properties:
        name: {type: string}
        subject: {type: string, nullable: true, description: "A link, port, OCS or core"}
        severity: {type: string, enum: [critical, major, minor, warning]}
        text: {type: string}
        raised_at: {$ref: "#/components/schemas/Time"}
    Link:
      type: object
      required: [name, state, blocked, received, sent, fast_path, paths]
      properties:
        name: {type: string}
        state: {type: string, enum: [down, inactive, active], description: Inactive has an association but no active ASP}
        blocked: {type: boolean, description: By an operator or a drain}
        received: {type: integer, description: DATA messages}
        sent: {type: integer}
        fast_path: {type: boolean}
        paths:
          type: array
          description: One for each address in the link's peer
          items:
            type: object
            required: [address, state, primary, round_trip_ms, window, retransmissions]
            properties:
              address: {type: string}
              state: {type: string, enum: [unused, unconfirmed, active, potentially_failed, inactive]}
              primary: {type: boolean, description: It takes new messages}
              round_trip_ms: {type: number, nullable: true, description: Smoothed}
              window: {type: integer, description: The congestion window in bytes}
              retransmissions: {type: integer, description: Chunks sent again on it in this association}
    OcsPeer:
      type: object
      required: [name, address, port, priority, weight, state]
      properties:
        name: {type: string}
        address: {type: string}
        port: {type: integer}
        priority: {type: integer}
        weight: {type: integer}
        state: {type: string, enum: [down, connecting, open, suspect, closing]}
    Call:
      type: object
      description: The fields of a record, as far as they are known, and the phase
      required: [call_id, service, service_key, kind, phase, calling, called, destination, imsi,
                 subscriber, started_at, answered_at, ended_at, duration_ms, outcome, cause]
      properties:
        call_id: {type: string}
        service: {type: string, nullable: true}
        service_key: {type: integer}
        kind: {type: string, enum: [call, sms, data]}
        phase: {type: string, enum: [cap1, cap2, cap3, cap4, cs1, cs2]}
        calling: {type: string, nullable: true}
        called: {type: string, nullable: true}
        destination: {type: string, nullable: true}
        imsi: {type: string, nullable: true}
        subscriber: {type: string, nullable: true}
        started_at: {$ref: "#/components/schemas/Time"}
        answered_at: {type: string, format: date-time, nullable: true}
        ended_at: {type: string, format: date-time, nullable: true}
        duration_ms: {type: integer}
        outcome: {type: string, nullable: true, description: Null while it is live}
        cause: {type: integer, nullable: true}
    Charge:
      type: object
      description: What one request reported. A call may have several
      required: [id, call_id, request_number, subscriber, seconds, octets, messages, refund, state,
                 result, reported_at]
      properties:
        id: {type: string}
        call_id: {type: string, description: As in the call's record}
        request_number: {type: integer, description: The place of the request in its session}
        subscriber: {type: string, nullable: true}
        seconds: {type: integer, nullable: true}
        octets: {type: integer, nullable: true}
        messages: {type: integer, nullable: true}
        refund: {type: boolean, description: The units are due to the subscriber}
        state: {type: string, enum: [owed, in_doubt, refused]}
        result: {type: integer, nullable: true, description: The last error that an OCS gave it}
        reported_at: {type: string, format: date-time, nullable: true}
    Gap:
      type: object
      required: [id, service_key, called_prefix, interval_ms, ends_at]
      properties:
        id: {type: integer}
        service_key: {type: integer, nullable: true}
        called_prefix: {type: string, nullable: true}
        interval_ms: {type: integer, nullable: true}
        ends_at: {type: string, format: date-time, nullable: true}
    Trace:
      type: object
      required: [id, number, calls, ends_at, active, ladders]
      properties:
        id: {type: integer}
        number: {type: string}
        calls: {type: integer, description: The most that it takes}
        ends_at: {$ref: "#/components/schemas/Time"}
        active: {type: boolean, description: It still looks for calls}
        ladders: {type: array, description: Oldest first, items: {$ref: "#/components/schemas/LadderHead"}}
    LadderHead:
      type: object
      required: [id, call, finished, whole]
      properties:
        id: {type: integer}
        call: {$ref: "#/components/schemas/Call"}
        finished: {type: boolean, description: "The call is over, and the OCS has had its time to answer"}
        whole: {type: boolean, description: No message is missing}
    Ladder:
      allOf:
        - {$ref: "#/components/schemas/LadderHead"}
        - type: object
          required: [text, steps]
          properties:
            text: {type: string, description: The ladder as a terminal shows it}
            steps: {type: array, items: {$ref: "#/components/schemas/Step"}}
    Step:
      type: object
      required: [offset_ms, protocol, from, to, title, lines, fields]
      properties:
        offset_ms: {type: number, description: From the first message}
        protocol: {type: string, enum: [tcap, diameter]}
        from: {type: string, enum: [switch, scp, srf, ocs]}
        to: {type: string, enum: [switch, scp, srf, ocs]}
        state:
          type: string
          enum: [idle, placing, serving, probing, assisting, carrying, recording]
          description: Of the call in the gsmSCF, as a TCAP message came or left
        title: {type: string, description: "As BEGIN, or CCR initial"}
        lines:
          type: array
          items:
            type: object
            required: [label, details]
            properties:
              label: {type: string, description: An operation or a group of AVPs}
              details: {type: string}
        fields: {type: object, description: "The whole message, with TCAP as `mehari decode --json` has it"}
