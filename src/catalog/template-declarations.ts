import { type ContextOf, optional, type Variables } from '../shared/template-variables.js';

/** What an HTML template may be given. Handlebars escapes the text. */
interface HtmlKinds {
  readonly text: string;
  readonly number: number;
  readonly boolean: boolean;
}

export type HtmlContext<Declared> = ContextOf<Declared, HtmlKinds>;

const LINK = { anchor: 'text', name: 'text' } as const;
const DOCUMENTED = { description: optional('text'), owner: optional('text'), tags: ['text'] } as const;

const LINEAGE = {
  width: 'number',
  height: 'number',
  edges: [{ path: 'text' }],
  nodes: [{ ...LINK, kind: 'text', current: 'boolean', x: 'number', y: 'number', caption: 'text', label: 'text' }],
} as const;

const CHART = {
  nulls: 'text',
  histogram: optional({
    low: 'text',
    middle: optional('text'),
    high: 'text',
    unit: 'text',
    bars: [{ x: 'number', y: 'number', width: 'number', height: 'number', title: 'text' }],
  }),
  categories: optional([{ label: 'text', width: 'number', share: 'text', other: 'boolean' }]),
} as const;

const DRIFT = {
  train: 'text',
  served: 'text',
  features: [
    {
      name: 'text',
      verdict: 'text',
      status: 'text',
      psi: 'text',
      unseen: optional('text'),
      bins: [{ label: 'text', train: 'number', served: 'number', trainShare: 'text', servedShare: 'text' }],
    },
  ],
} as const;

const OBJECT = {
  ...LINK,
  ...DOCUMENTED,
  kind: 'text',
  caption: 'text',
  facts: [{ label: 'text', text: optional('text'), links: [LINK] }],
  lineage: optional(LINEAGE),
  featuresNote: optional('text'),
  features: [
    {
      ...DOCUMENTED,
      name: 'text',
      type: 'text',
      search: 'text',
      formula: optional('text'),
      chart: optional(CHART),
      from: optional(LINK),
      derived: optional('text'),
    },
  ],
  checks: [{ status: 'text', subject: 'text', rule: 'text', found: 'text' }],
  drift: optional(DRIFT),
  stages: ['text'],
  versions: [
    {
      name: 'text',
      status: 'text',
      fittedAt: 'text',
      split: optional('text'),
      trainRows: 'number',
      testRows: 'number',
    },
  ],
  sql: [{ path: 'text', sql: 'text' }],
} as const;

const PAGE = {
  policy: 'text',
  style: 'text',
  script: 'text',
  project: 'text',
  revision: 'number',
  madeAt: 'text',
  featureCount: 'number',
  groups: [{ kind: 'text', title: 'text', objects: [{ ...LINK, search: 'text' }] }],
  lineage: optional(LINEAGE),
  freshness: [
    {
      ...LINK,
      owner: optional('text'),
      size: 'text',
      lookback: optional('text'),
      newest: optional('text'),
      age: optional('text'),
      alert: optional('text'),
      online: 'text',
      checks: optional({ status: 'text', text: 'text' }),
    },
  ],
  objects: [OBJECT],
} as const;

/** The variables of each `templates/catalog/NAME.html.hbs`. A test checks that they are exactly those that it uses. */
export const HTML_TEMPLATES = { page: PAGE, object: OBJECT, lineage: LINEAGE } satisfies Record<
  string,
  Variables<keyof HtmlKinds>
>;

export type HtmlTemplates = typeof HTML_TEMPLATES;
