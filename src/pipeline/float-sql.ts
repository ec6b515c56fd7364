export { bitsOf, floatLiteral } from '../values/types/floats.js';
