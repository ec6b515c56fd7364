import { Graph, layout } from '@dagrejs/dagre';
import type { Model } from '../definitions/model.js';
import { describeSource } from '../definitions/sources/source-kinds.js';

export type ObjectKind = 'entity' | 'table' | 'events' | 'service' | 'pipeline';

/** An object's place on the page. Objects of different kinds may share a name. */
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

export interface Drawing {
  readonly width: number;
  readonly height: number;
  readonly nodes: readonly (LineageNode & { x: number; y: number; caption: string; label: string; current: boolean })[];
  readonly edges: readonly { from: string; to: string; path: string }[];
}

/** The page's style sheet draws nodes of this size. */
const NODE = { width: 168, height: 46 };
const LONGEST_LABEL = 19;

/** Sources feed tables, tables feed services, and services feed pipelines. */
export function lineageOf({ views, services, pipelines }: Model): Lineage {
  const nodes = new Map<string, LineageNode>();
  const add = (kind: ObjectKind, name: string): string => {
    const id = anchorOf(kind, name);
    nodes.set(id, { id, kind, name, anchor: id });
    return id;
  };
  const edges = views.map(({ kind, name, source }): [string, string] => {
    const { label, labelIsUnique } = describeSource(source);
    const id = `source.${source.kind}.${labelIsUnique ? label : name}`;
    if (!nodes.has(id)) nodes.set(id, { id, kind: 'source', name: label, anchor: anchorOf(kind, name) });
    return [id, add(kind, name)];
  });
  for (const { name, lookups, pipeline } of services) {
    const id = add('service', name);
    const read = views.filter((view) => lookups.some(({ from }) => from === view.name));
    edges.push(...read.map((view): [string, string] => [anchorOf(view.kind, view.name), id]));
    if (pipeline !== undefined) edges.push([id, anchorOf('pipeline', pipeline)]);
  }
  for (const { name } of pipelines) add('pipeline', name);
  return { nodes: [...nodes.values()], edges };
}

/** The part that leads to a node or follows from it. */
export function lineageThrough({ nodes, edges }: Lineage, id: string): Lineage {
  const walk = (at: string, end: 0 | 1): Lineage['edges'] =>
    edges.filter((edge) => edge[end] === at).flatMap((edge) => [edge, ...walk(edge[end === 0 ? 1 : 0], end)]);
  const kept = [...new Set([...walk(id, 0), ...walk(id, 1)])];
  const ids = new Set([id, ...kept.flat()]);
  return { nodes: nodes.filter((node) => ids.has(node.id)), edges: kept };
}

function labelOf({ kind, name }: LineageNode): string {
  const letters = [...name];
  if (letters.length <= LONGEST_LABEL) return name;
  // A path is told by its end.
  return kind === 'source'
    ? `…${letters.slice(1 - LONGEST_LABEL).join('')}`
    : `${letters.slice(0, LONGEST_LABEL - 1).join('')}…`;
}

export function draw({ nodes, edges }: Lineage, current?: string): Drawing {
  const graph = new Graph().setGraph({ rankdir: 'LR', nodesep: 14, ranksep: 64, marginx: 4, marginy: 4 });
  for (const { id } of nodes) graph.setNode(id, { ...NODE });
  for (const [from, to] of edges) graph.setEdge(from, to, {});
  layout(graph);
  const centre = (id: string): { x: number; y: number } => graph.node(id);
  return {
    width: Math.ceil(graph.graph().width),
    height: Math.ceil(graph.graph().height),
    nodes: nodes.map((node) => ({
      ...node,
      x: centre(node.id).x - NODE.width / 2,
      y: centre(node.id).y - NODE.height / 2,
      caption: KIND_NAMES[node.kind],
      label: labelOf(node),
      current: node.id === current,
    })),
    edges: edges.map(([from, to]) => {
      const [start, end] = [centre(from), centre(to)];
      const [left, right, middle] = [start.x + NODE.width / 2, end.x - NODE.width / 2, (start.x + end.x) / 2];
      return { from, to, path: `M${left} ${start.y}C${middle} ${start.y} ${middle} ${end.y} ${right} ${end.y}` };
    }),
  };
}
