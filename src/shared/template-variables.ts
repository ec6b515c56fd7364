/**
 * How a Handlebars template's variables are declared. A declaration is a value rather than a type, so that it serves
 * twice: the type of the template's context is derived from it, and a test compares it with the template's text.
 */
export type Variables<Kind extends string> = { readonly [name: string]: Variable<Kind> };

/** The name of a kind of value, such as `'number'`; `[item]` for a list; a nested object; or `optional(...)`. */
export type Variable<Kind extends string> =
  Kind | readonly [Variable<Kind>] | Variables<Kind> | { readonly '?': Variable<Kind> };

/** A variable that may be `undefined`. The caller must still pass it, so that it cannot be forgotten. */
export function optional<const Declared>(declared: Declared): { readonly '?': Declared } {
  return { '?': declared };
}

/** The type that a declaration stands for. `Kinds` maps the name of each kind of value to its type. */
export type ContextOf<Declared, Kinds> = Declared extends keyof Kinds
  ? Kinds[Declared]
  : Declared extends { readonly '?': infer Inner }
    ? ContextOf<Inner, Kinds> | undefined
    : Declared extends readonly [infer Item]
      ? readonly ContextOf<Item, Kinds>[]
      : { readonly [Name in keyof Declared]: ContextOf<Declared[Name], Kinds> };

/**
 * The paths of the properties of `Given` that are not declared, at any depth. TypeScript itself reports an extra
 * property only in an object literal, and misses one that comes from a spread, a variable or a callback.
 */
type Undeclared<Given, Declared> = Given extends undefined
  ? never
  : Declared extends string
    ? never
    : Declared extends { readonly '?': infer Inner }
      ? Undeclared<Given, Inner>
      : Declared extends readonly [infer Item]
        ? Given extends readonly (infer Each)[]
          ? Undeclared<Each, Item>
          : never
        : {
            [Name in keyof Given & string]: Name extends keyof Declared
              ? `${Name}.${Undeclared<Given[Name], Declared[Name]> & string}`
              : Name;
          }[keyof Given & string];

/** Intersect a context's type with this to refuse extra variables. The compiler's error then names them. */
export type NoUndeclared<Given, Declared> = [Undeclared<Given, Declared>] extends [never]
  ? unknown
  : { readonly undeclaredVariables: Undeclared<Given, Declared> };
