import { urlCredentials } from '../shared/credentials.js';
import { quote } from '../shared/wording.js';

/** Something that a person must know about an imported object. */
export interface ImportNote {
  /** What it is about, in the other product's terms, such as `feature view driver_stats`. */
  readonly subject: string;
  /** `todo`: something was not carried over, or was guessed. `differs`: it was, and behaves otherwise. */
  readonly kind: 'todo' | 'differs';
  readonly message: string;
}

/** A text on one line, with the passwords and tokens of its URLs and connection strings masked. */
export function harmless(text: string): string {
  return withoutCredentials(text).replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
}

/** A password in a connection string of words, such as Postgres's `host=db password=x`. */
const WRITTEN_PASSWORD = /((?:password|passwd|\bpwd)\s*=\s*)('[^']*'|"[^"]*"|[^\s&;]+)/gi;

export function withoutCredentials(text: string): string {
  const secrets = urlCredentials(text).filter((secret) => secret !== '');
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text).replace(WRITTEN_PASSWORD, '$1***');
}

/** Collects the notes on one subject. */
export class Notes {
  readonly all: ImportNote[] = [];
  readonly #subject: string;

  constructor(subject: string) {
    this.#subject = harmless(subject);
  }

  todo(message: string): undefined {
    this.#add('todo', message);
  }

  differs(message: string): undefined {
    this.#add('differs', message);
  }

  /** Notes that the subject has another name here, if it has. */
  renamed(given: string, name: string): void {
    if (name !== given) this.differs(`Hindcast does not allow the name ${quote(given)}, so it is ${name}.`);
  }

  /** Lists those of the settings that are set. It is for settings that change no value. */
  leftOut(settings: Readonly<Record<string, unknown>>): void {
    const names = Object.keys(settings).filter((name) => settings[name]);
    if (names.length > 0) this.differs(`These settings have no counterpart here: ${names.join(', ')}.`);
  }

  #add(kind: ImportNote['kind'], given: string): void {
    const message = harmless(given);
    if (!this.all.some((note) => note.message === message)) this.all.push({ subject: this.#subject, kind, message });
  }
}

export type Section = 'entities' | 'tables' | 'events' | 'feature_services';

/** One object of the new repo. Its notes are written above it as comments. */
export interface Draft {
  readonly section: Section;
  readonly name: string;
  /** Without it, only the notes are written. */
  readonly spec?: object;
  /** More keys of `spec`, which are written as comments for a person to finish. */
  readonly unfinished?: object;
  readonly notes: Notes;
}
