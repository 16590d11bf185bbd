// Answers that are fetched only while the page shows them.

/** @template T */
export class Remote {
  /**
   * @param {number} seconds How long an answer stays fresh.
   * @param {() => void} onAnswer
   */
  constructor(seconds, onAnswer) {
    this.seconds = seconds;
    this.onAnswer = onAnswer;
    this.path = "";
    /** When to ask again; never while a question is under way. */
    this.due = 0;
    /** @type {{time: number, data: T | null, error: string | null} | null} */
    this.answer = null;
  }

  /**
   * The latest answer at this path; null until there is one.
   * @param {string[]} parts
   */
  get(...parts) {
    const path = parts.map(encodeURIComponent).join("/");
    if (path !== this.path) [this.path, this.due, this.answer] = [path, 0, null];
    if (performance.now() / 1000 >= this.due) this.ask(path);
    return this.answer;
  }

  /** @param {string} path */
  async ask(path) {
    this.due = Infinity;
    let [data, error] = [null, /** @type {string | null} */ (null)];
    try {
      const response = await fetch(path);
      if (response.ok) data = await response.json();
      else error = await response.text();
    } catch (_) {
      error = "aggctl dashboard has stopped.";
    }
    if (path !== this.path) return;
    this.answer = { time: performance.now() / 1000, data, error };
    this.due = this.answer.time + this.seconds;
    this.onAnswer();
  }
}
