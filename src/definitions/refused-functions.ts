/** Why an expression is refused. Each finishes a sentence that starts with the thing refused. */
export const REASONS = {
  aggregate:
    'is an aggregate: it looks across rows, so a value would depend on the other rows asked for, later ones too. Declare an aggregation on an event log instead.',
  acrossRows:
    'looks across rows, so a value would depend on the other rows asked for, later ones too. An expression reads its own row only.',
  subquery:
    'reads other rows or tables, with no regard to the time of the row. Declare that data as a table, and look it up.',
  clock:
    'reads the clock, so it differs between runs, and between training and serving. Pass the time as an input instead.',
  random: 'differs between runs, and between training and serving. For a repeatable choice, hash a column instead.',
  rowCount: 'changes the number of rows or columns. Use an array function, such as arrayMap or arrayExists.',
  outside:
    'depends on something outside the row (a table, file, dictionary, setting or the server), so it could differ between runs. Look the value up, or pass it as an input.',
} as const;

const AGGREGATES =
  'count|sum|avg|min|max|any|anyLast|argMin|argMax|median\\w*|quantile\\w*|uniq\\w*|stddev\\w*|var_?(pop|samp)|group_?(Array|UniqArray|Concat)\\w*|array_agg|topK|corr';

const OUTSIDE = [
  'file\\w*|dict(Get|Has|IsIn)\\w*|joinGet\\w*|region[A-Z]\\w*|\\w*SubdomainCustom\\w*|synonyms|lemmatize|catboostEvaluate',
  'get(Setting|Server|Macro|MergeTree|Client|OS|MaxTable)\\w*|globalVariable|hasColumnInTable|hasThreadFuzzer',
  '(current|enabled|default)_?(User|Roles|Profiles|Database|Schemas|Query_?ID)|user|database|(initial_?)?query_?(ID|Start_?Time)',
  '(full)?hostName|FQDN|version|revision|buildId|uptime|server\\w+|timezone|tcpPort|shard(Num|Count)|connection_?id',
  'showCertificate|addressTo\\w+|tid|logTrace|sleep\\w*|transaction\\w+|indexHint|ai(Classify|Generate|Embed|Extract|Translate)|__\\w+',
];

const RULES = Object.entries({
  'min|max': `${REASONS.aggregate} To compare values of one row, use least or greatest.`,
  assumeNotNull: 'gives an arbitrary value for a null, which can differ between training and serving. Use ifNull.',
  [`(${AGGREGATES})(If|Array|Distinct|OrNull|State|Merge)*`]: REASONS.aggregate,
  'neighbor|running[A-Z]\\w+|rowNumberIn\\w+|block(Size|Number|SerializedSize)|lowCardinality(Keys|Indices)':
    REASONS.acrossRows,
  'now|now64|nowInBlock\\w*|today|yesterday|curdate|current_(date|timestamp)|localtime(stamp)?|UTC_?Timestamp':
    REASONS.clock,
  'rand\\w*|generate\\w+|fuzz\\w+|array(Partial)?Shuffle|arrayRandomSample': REASONS.random,
  'arrayJoin|unnest|untuple': REASONS.rowCount,
  [OUTSIDE.join('|')]: REASONS.outside,
}).map(([names, reason]) => ({ names: new RegExp(`^(?:${names})$`, 'i'), reason }));

/** Why an expression may not call this function, judged by its name alone. `apply` asks ClickHouse about the others. */
export function reasonToRefuse(name: string): string | undefined {
  return RULES.find(({ names }) => names.test(name))?.reason;
}
