// Finds the credentials in a URL or in a ClickHouse query. `secrets.ts` hides what is found here.

/** A setting or named argument that holds a credential, such as `password` or `secret_access_key`. */
export const CREDENTIAL_NAME = /password|passwd|passphrase|secret|token|credential|(access|account|api|private)_?key/i;

/** The password runs to the last `@`, since people leave its special characters unescaped. */
const URL_LOGIN = /\w:\/\/([^\s:/@'"]*)(?::(?!\d+\/)([^\s'"]*))?@/g;
/** A parameter of a URL, or of an ODBC or Azure connection string. */
const PARAMETER = /[?&;'"]([\w-]+)=([^\s&;'"]+)/g;
const CREDENTIAL_PARAMETER = /^(pwd|pass|key|sig|auth)$|signature/i;

/** The passwords, tokens and signatures in any URLs and connection strings of a text. */
export function urlCredentials(text: string): string[] {
  // A long login with no password is a token.
  const logins = [...text.matchAll(URL_LOGIN)].flatMap(
    ([, user = '', password]) => password ?? (user.length >= 20 ? user : []),
  );
  const parameters = [...text.matchAll(PARAMETER)].flatMap(([, name = '', value = '']) =>
    CREDENTIAL_NAME.test(name) || CREDENTIAL_PARAMETER.test(name) ? [value] : [],
  );
  return [...logins, ...parameters];
}

/** A string, a heredoc (its tag is group 1), a quoted name, a comment, a word, or any other character. */
const TOKEN = /'(?:[^'\\]|\\.|'')*'|‘[^’]*’|\$(\w*)\$.*?\$\1\$|"(?:[^"\\]|\\.)*"|`[^`]*`|\/\*.*?\*\/|--[^\n]*|\w+|\S/gs;

/** One argument of a call, as its tokens. */
type Argument = readonly string[];

/** Splits the text after a call's opening parenthesis into arguments. A call that is never closed is read too. */
function argumentsOf(text: string): Argument[] {
  const found: string[][] = [[]];
  let depth = 0;
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === '(' || token === '[') depth++;
    if ((token === ')' || token === ']') && --depth < 0) break;
    if (token === ',' && depth === 0) found.push([]);
    else if (!/^(--|\/\*)/.test(token)) found.at(-1)?.push(token);
  }
  return found;
}

/** The strings of an argument, without their quotes. In YAML that is not parsed yet, the quotes may be doubled. */
function stringsOf(argument: Argument = []): string[] {
  if (argument[0] === "''") return [argument.filter((token) => token !== "''").join('')];
  return argument.flatMap((token) => /^(?:['"`‘]|\$\w*\$)(.+?)(?:['"`’]|\$\w*\$)$/s.exec(token)?.[1] ?? []);
}

/** What can follow an object store's URL besides its keys: a format, a list of columns, a compression or a URL. */
const NOT_A_KEY =
  /^(NOSIGN|auto|none|gz|gzip|br|brotli|xz|LZMA|zst|zstd|lz4|bz2|One|Values|Native|ORC|Npy|TSKV|Regexp|MsgPack|(CSV|TSV|TabSeparated|CustomSeparated|JSON|BSON|Parquet|Arrow|Avro|RowBinary|Protobuf|LineAs|RawBLOB)[a-z]*)$|\s|:\/\//i;

const isPlain = (argument: Argument): boolean => argument[1] !== '=' && argument[1] !== '(';

function objectStoreKeys(given: readonly Argument[], first: number): Argument[] {
  return given.slice(first).filter((argument) => isPlain(argument) && !NOT_A_KEY.test(stringsOf(argument).join('')));
}

/** The functions that take credentials, and which of their arguments those are. The first match counts. */
const FUNCTIONS: readonly (readonly [name: RegExp, pick: (given: readonly Argument[]) => readonly Argument[]])[] = [
  [/azure.*Cluster$/i, (given) => objectStoreKeys(given, 5)],
  [/azure/i, (given) => objectStoreKeys(given, 4)],
  [/^(s3|iceberg|deltaLake|hudi|paimon)\w*Cluster$/i, (given) => objectStoreKeys(given, 2)],
  [/^(s3|gcs|oss|cosn|(iceberg|deltaLake|hudi|paimon)\w*)$/i, (given) => objectStoreKeys(given, 1)],
  [/^(mysql|postgresql|mongodb|redis)$/i, (given) => given.slice(4, 5).filter(([, next]) => next !== '=')],
  // The database and the table are one argument or two.
  [
    /^remote(Secure)?$/i,
    (given) => (/[.(]/.test(given[1]?.join('') ?? '') ? given.slice(3, 4) : given.slice(4, 5)).filter(isPlain),
  ],
  [/^(arrowFlight|ytsaurus)$/i, (given) => given.slice(2)],
  [/^(encrypt|decrypt|tryDecrypt|aes_(en|de)crypt_mysql|HMAC)$/i, (given) => given.slice(2, 3)],
  [
    /^headers$/i,
    (given) => given.filter(([name]) => !/^.(accept|content-|user-agent)/i.test(name ?? '')).map(namedValue),
  ],
  [/^(url|urlCluster|odbc|jdbc)$/i, () => []],
];

/** What follows the `=` of a named argument. */
function namedValue(argument: Argument): Argument {
  return argument.slice(argument.indexOf('=') + 1);
}

/** The values of the arguments that are named like a credential. */
function namedCredentials(given: readonly Argument[]): Argument[] {
  return given.filter(([key = '', next]) => next === '=' && CREDENTIAL_NAME.test(key)).map(namedValue);
}

/** The credentials in a query's SETTINGS clauses. Elsewhere, `token = 'x'` compares a column. */
function settingCredentials(query: string): string[] {
  return [...query.matchAll(/\bSETTINGS\s/gi)].flatMap(({ 0: keyword, index }) =>
    namedCredentials(argumentsOf(query.slice(index + keyword.length))).flatMap((value) => stringsOf(value).slice(0, 1)),
  );
}

/** The credentials in a query, as they are written there. The query need not be valid. */
export function queryCredentials(query: string): string[] {
  const inCalls = [...query.matchAll(/\b(\w+)\s*\(/g)].flatMap(({ 0: opening, 1: name = '', index }) => {
    const [, pick] = FUNCTIONS.find(([pattern]) => pattern.test(name)) ?? [];
    if (!pick) return [];
    const given = argumentsOf(query.slice(index + opening.length));
    return [...pick(given), ...namedCredentials(given)].flatMap((argument) => stringsOf(argument));
  });
  return [...inCalls, ...settingCredentials(query), ...urlCredentials(query)];
}
