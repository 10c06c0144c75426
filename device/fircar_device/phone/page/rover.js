// Talks to the board.

class Refusal extends Error {
  constructor(status, words) {
    super(words);
    this.status = status;
  }
}

const pause = (ms) => new Promise((done) => setTimeout(done, ms));

const rover = {
  token: "",
  onLoggedOut() {},

  /** The reply's bytes. Only a request that the board turned away unread is sent again. */
  async bytes(path, form, onProgress) {
    for (let tries = 1; ; tries++) {
      const [status, body] = await this.exchange(path, form, onProgress);
      if (status === 200) return body;
      if (status === 503 && tries < 8) {
        await pause(400);
        continue;
      }
      if (status === 401 && path !== "/login") this.onLoggedOut();
      throw new Refusal(status, body.length ? JSON.parse(UTF8.decode(body)).error : "the rover is busy");
    }
  },

  async json(path, form) {
    return JSON.parse(new TextDecoder().decode(await this.bytes(path, form)));
  },

  /** Gives up when nothing has come for some seconds, however long the whole takes. */
  async exchange(path, form, onProgress) {
    const controller = new AbortController(), pieces = [];
    let timer, count = 0;
    const wait = () => {
      clearTimeout(timer);
      timer = setTimeout(() => controller.abort(), path === "/state" ? 5000 : 12000);
    };
    try {
      wait();
      const headers = { Authorization: "Bearer " + this.token }, body = form && JSON.stringify(form);
      const reply = await fetch(path, { method: form ? "POST" : "GET", headers, body, signal: controller.signal });
      for (let reader = reply.body.getReader(), piece; (piece = (await reader.read()).value); wait()) {
        pieces.push(piece);
        onProgress?.((count += piece.length) / reply.headers.get("Content-Length"));
      }
      return [reply.status, new Uint8Array(await new Blob(pieces).arrayBuffer())];
    } catch {
      throw new Refusal(0, "the rover does not answer");
    } finally {
      clearTimeout(timer);
    }
  },

  /** The token outlasts the tab where the browser allows it, to spare a glove the typing. */
  keep(token) {
    try {
      this.token = token ?? localStorage.token ?? "";
      localStorage.token = this.token;
    } catch {
      this.token = token ?? "";
    }
  },
};
