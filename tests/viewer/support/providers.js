// Real nginx and a real S3 server, and a tap before each that notes and disturbs its traffic.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp, writeFile } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { eventually } from "../../page/support/browser.js";
import { PROGRAMS } from "../../page/support/programs.js";

async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Serves `folder` as /shared/, and returns the port. `rules` are further lines of settings. */
export async function startNginx(scene, folder, rules = "") {
  const [home, port] = [await mkdtemp(scene.path("nginx")), await freePort()];
  await mkdir(folder, { recursive: true });
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const settings = `daemon off; master_process off; pid pid; events {}
    http {
      access_log off; sendfile on;
      ${temporary.map((use) => `${use}_temp_path unused;`).join(" ")}
      types { text/html html; text/javascript js; }
      default_type application/octet-stream;
      server {
        listen 127.0.0.1:${port};
        location / { return 404; }
        location /shared/ { alias "${folder}/"; log_not_found off; ${rules} }
        location @denied { return 403; }
      }
    }`;
  await writeFile(join(home, "nginx.conf"), settings);
  const nginx = spawn("nginx", ["-e", "stderr", "-p", home, "-c", "nginx.conf"], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: ["ignore", "ignore", "inherit"],
  });
  const ended = once(nginx, "close");
  scene.atEnd(() => (nginx.kill("SIGKILL"), ended));
  await eventually(() => fetch(`http://127.0.0.1:${port}/`));
  return port;
}

/**
 * Starts Swift. Returns an account that is written through S3, and the port and path at which anyone
 * can read its shared folder, which is a bucket of its own.
 */
export async function startS3(scene) {
  const server = spawn(join(PROGRAMS, "tests/viewer/s3_server"), {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const ended = once(server, "close");
  scene.atEnd(() => (server.stdin.end(), ended));
  const [line] = await Promise.race([
    once(createInterface({ input: server.stdout }), "line"),
    ended,
  ]);
  assert.equal(typeof line, "string", "the S3 server did not start");
  const [url, secret] = line.split(" ");
  const { port, username } = new URL(url);
  const login = await fetch(`http://127.0.0.1:${port}/auth/v1.0`, {
    headers: { "X-Auth-User": decodeURIComponent(username), "X-Auth-Key": secret },
  });
  const path = "/v1/AUTH_test/outbox";
  const made = await fetch(`http://127.0.0.1:${port}${path}`, {
    method: "PUT",
    headers: { "X-Auth-Token": login.headers.get("X-Auth-Token"), "X-Container-Read": ".r:*" },
  });
  assert(made.ok);
  return { url: `${url}?shared=outbox`, secret, port: Number(port), path };
}

/** Passes connections on to a port. */
export class Tap {
  /** All bytes that clients have sent, a text for each connection. */
  heard = [];
  /** How many bytes the server has sent. */
  sent = 0;
  #sockets = new Set();
  #isDown = false;
  #limit = Infinity;

  static async before(scene, port) {
    const tap = new Tap();
    const server = createServer({ noDelay: true }, (client) => tap.#join(client, port));
    await once(server.listen(0, "127.0.0.1"), "listening");
    scene.atEnd(() => (server.close(), tap.goDown()));
    tap.origin = `http://127.0.0.1:${server.address().port}`;
    return tap;
  }

  #join(client, port) {
    if (this.#isDown) return client.resetAndDestroy();
    const server = connect({ port, host: "127.0.0.1", noDelay: true });
    const said = { text: "" };
    this.heard.push(said);
    client.on("data", (bytes) => (said.text += bytes.toString("latin1"))).pipe(server);
    server.on("data", (bytes) => {
      if (this.isStalled) return server.pause().unshift(bytes);
      this.sent += bytes.length;
      client.write(bytes);
    });
    for (const socket of [client, server]) {
      this.#sockets.add(socket);
      socket.on("error", () => {}).on("close", () => this.#sockets.delete(socket));
    }
    client.on("close", () => server.destroy());
    server.on("close", () => client.end());
  }

  get isStalled() {
    return this.sent >= this.#limit;
  }

  /** Keeps the connections, and passes no answers on once about so many more bytes have gone. */
  stallAfter(bytes) {
    this.#limit = this.sent + bytes;
  }

  /** Breaks the connections, and refuses new ones. */
  goDown() {
    this.#isDown = true;
    for (const socket of this.#sockets) socket.destroy();
  }

  mend() {
    [this.#isDown, this.#limit] = [false, Infinity];
    for (const socket of this.#sockets) socket.resume();
  }
}
