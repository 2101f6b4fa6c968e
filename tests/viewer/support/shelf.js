// A web server of objects in memory, for stored vectors and for servers that misbehave.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";

function stored(name) {
  return JSON.parse(readFileSync(new URL(`../../vectors/web/${name}`, import.meta.url)));
}

/** The stored vectors by name, each with its objects' bytes. */
export function loadVectors() {
  const [vectors, bytes] = [stored("index.json"), stored("objects.json")];
  for (const { objects } of Object.values(vectors))
    for (const name in objects) objects[name] = Buffer.from(bytes[objects[name]], "base64");
  return vectors;
}

/** Answers as a good server does. */
export function answerWith(bytes, request, response) {
  if (!bytes) return response.writeHead(404).end();
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? "") ?? [];
  if (request.url.endsWith(".html")) response.setHeader("Content-Type", "text/html");
  if (!first) return response.end(bytes);
  const part = bytes.subarray(+first, last ? +last + 1 : undefined);
  if (part.length === 0) return response.writeHead(416).end();
  const range = `bytes ${first}-${+first + part.length - 1}/${bytes.length}`;
  response.writeHead(206, { "Content-Range": range, "Content-Length": part.length }).end(part);
}

/** `answer` may be replaced at any time. `url` is the folder's. */
export async function shelve(scene, objects) {
  const shelf = { objects, answer: answerWith, requests: 0 };
  const server = createServer((request, response) => {
    shelf.requests++;
    shelf.answer(shelf.objects[request.url.slice("/shared/".length)], request, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scene.atEnd(() => server.close().closeAllConnections());
  shelf.url = `http://127.0.0.1:${server.address().port}/shared/`;
  return shelf;
}
