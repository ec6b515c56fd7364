import { Graph, layout } from '@dagrejs/dagre';
import type { ObjectDescription, ObjectKind } from '../definitions/description/description.js';
import type { HtmlContext, HtmlTemplates } from './template-declarations.js';

/** The HTML id of an object's section. Objects of different kinds may share a name. */
export function anchorOf(kind: ObjectKind, name: string): string {
  return `${kind}.${name}`;
}

export const KIND_NAMES = {
  source: 'source',
  entity: 'entity',
  table: 'table',
  events: 'event log',
  service: 'service',
  pipeline: 'pipeline',
} as const;

interface LineageNode {
  readonly id: string;
  readonly kind: ObjectKind | 'source';
  readonly name: string;
  /** Where a click on it leads. */
  readonly anchor: string;
}

export interface Lineage {
  readonly nodes: readonly LineageNode[];
  readonly edges: readonly (readonly [from: string, to: string])[];
}

/** The size at which `lineage.html.hbs` draws a node. */
const NODE = { width: 168, height: 46 };
const MAX_LABEL_LENGTH = 19;

/** Sources feed tables, tables feed services, and services feed pipelines. */
export function lineageOf(objects: readonly ObjectDescription[]): Lineage {
  const nodes = new Map<string, LineageNode>();
  const edges: [from: string, to: string][] = [];
  for (const { kind, name, source, reads = [], feeds = [] } of objects) {
    if (kind === 'entity') continue;
    const id = anchorOf(kind, name);
    if (source) {
      // A source has no section of its own, so its node links to the first view that reads it.
      const sourceId = `source.${source.id}`;
      if (!nodes.has(sourceId)) nodes.set(sourceId, { id: sourceId, kind: 'source', name: source.label, anchor: id });
      edges.push([sourceId, id]);
    }
    nodes.set(id, { id, kind, name, anchor: id });
    for (const other of reads) edges.push([anchorOf(other.kind, other.name), id]);
    for (const other of feeds) edges.push([id, anchorOf(other.kind, other.name)]);
  }
  return { nodes: [...nodes.values()], edges };
}

/** The part of the graph that is upstream or downstream of a node. */
export function lineageThrough({ nodes, edges }: Lineage, id: string): Lineage {
  const walk = (at: string, end: 0 | 1): Lineage['edges'] =>
    edges.filter((edge) => edge[end] === at).flatMap((edge) => [edge, ...walk(edge[end === 0 ? 1 : 0], end)]);
  const kept = [...new Set([...walk(id, 0), ...walk(id, 1)])];
  const ids = new Set([id, ...kept.flat()]);
  return { nodes: nodes.filter((node) => ids.has(node.id)), edges: kept };
}

function labelOf({ kind, name }: LineageNode): string {
  const letters = [...name];
  if (letters.length <= MAX_LABEL_LENGTH) return name;
  // The end of a path is the part that identifies it, so a source's label is cut at the start.
  return kind === 'source'
    ? `…${letters.slice(1 - MAX_LABEL_LENGTH).join('')}`
    : `${letters.slice(0, MAX_LABEL_LENGTH - 1).join('')}…`;
}

/** Lays the graph out from left to right. The node whose id is `current` is highlighted. */
export function draw({ nodes, edges }: Lineage, current?: string): HtmlContext<HtmlTemplates['lineage']> {
  const graph = new Graph().setGraph({ rankdir: 'LR', nodesep: 14, ranksep: 64, marginx: 4, marginy: 4 });
  for (const { id } of nodes) graph.setNode(id, { ...NODE });
  for (const [from, to] of edges) graph.setEdge(from, to, {});
  layout(graph);
  const centre = (id: string): { x: number; y: number } => graph.node(id);
  return {
    width: Math.ceil(graph.graph().width),
    height: Math.ceil(graph.graph().height),
    nodes: nodes.map((node) => ({
      kind: node.kind,
      name: node.name,
      anchor: node.anchor,
      x: centre(node.id).x - NODE.width / 2,
      y: centre(node.id).y - NODE.height / 2,
      caption: KIND_NAMES[node.kind],
      label: labelOf(node),
      current: node.id === current,
    })),
    edges: edges.map(([from, to]) => {
      const [start, end] = [centre(from), centre(to)];
      const [left, right, middle] = [start.x + NODE.width / 2, end.x - NODE.width / 2, (start.x + end.x) / 2];
      return { path: `M${left} ${start.y}C${middle} ${start.y} ${middle} ${end.y} ${right} ${end.y}` };
    }),
  };
}
