import { describeStage } from '../../pipeline/describe-stage.js';
import { type Entity, type Model, type Pipeline, parentLog, type View } from '../model.js';
import { maskSource } from '../sources/source-kinds.js';
import { describeService } from './describe-service.js';
import { describeView, typedColumns } from './describe-view.js';
import { documentation, type ObjectDescription, type ObjectName, type PathValue, type Setting } from './description.js';

/** The objects that refer to this one. It is not a YAML key, so only the catalog shows it. */
function usedBy(links: readonly ObjectName[]): Setting {
  return { key: 'used_by', values: [], fact: { label: 'Used by', links } };
}

export function describeEntity(entity: Entity, { views }: Model): ObjectDescription {
  const users = views.filter(({ entities }) => entities.includes(entity.name));
  const settings = [typedColumns('keys', entity.keys), ...documentation(entity), usedBy(users)];
  return { kind: 'entity', name: entity.name, definition: entity, settings };
}

/** Every value inside nested objects, each under its own path. A list counts as one value. */
function nestedValues(path: string, value: unknown): PathValue[] {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
    ? Object.entries(value).flatMap(([key, inner]) => nestedValues(`${path}.${key}`, inner))
    : [[path, value]];
}

export function describePipeline(pipeline: Pipeline, { services }: Model): ObjectDescription {
  const stages = pipeline.stages.map(describeStage);
  const users = services.filter((service) => service.pipeline === pipeline.name);
  const settings: Setting[] = [
    {
      key: 'stages',
      values: pipeline.stages.flatMap((stage, index) => nestedValues(`stages.${index + 1}`, stage)),
      section: { title: 'stages', rows: stages.map((stage) => [stage]) },
      stages,
    },
    ...documentation(pipeline),
    usedBy(users.map(({ name }) => ({ kind: 'service', name }))),
  ];
  return { kind: 'pipeline', name: pipeline.name, definition: pipeline, settings };
}

/** Every object of a model: entities, then tables and event logs together, then services, then pipelines. */
export function describeModel(model: Model): ObjectDescription[] {
  return [
    ...model.entities.map((entity) => describeEntity(entity, model)),
    ...model.views.map(describeView),
    ...model.services.map((service) => describeService(service, model)),
    ...model.pipelines.map((pipeline) => describePipeline(pipeline, model)),
  ];
}

/** The definitions as a shared page may show them: without the passwords, keys and private paths that a source can hold. */
export function publicModel(model: Model): Model {
  const masked = <V extends View>(view: V): V => {
    const parent = parentLog(view);
    return { ...view, source: maskSource(view.source), ...(parent && { parent: masked(parent) }) };
  };
  return { ...model, views: model.views.map(masked) };
}
