const OTHER_OPERATORS = {
  "<": ["<=", ">="],
  "<=": ["<", ">"],
  ">": [">=", "<="],
  ">=": [">", "<"],
  "===": ["!=="],
  "!==": ["==="],
  "&&": ["||"],
  "||": ["&&"],
  "??": ["&&"],
  "+": ["-"],
  "-": ["+"],
  "*": ["/"],
  "/": ["*"],
  "+=": ["-="],
  "-=": ["+="],
  "??=": ["&&="],
  "||=": ["&&="],
};
const CONDITION_OPERATORS = new Set(["<", "<=", ">", ">=", "===", "!==", "&&", "||"]);
const OPPOSITE_METHODS = new Map(
  [
    ["min", "max"],
    ["some", "every"],
    ["ceil", "floor"],
    ["startsWith", "endsWith"],
  ].flatMap((pair) => [pair, pair.toReversed()]),
);
const REMOVABLE_METHODS = new Set(["filter", "slice", "sort"]);

/** The expressions that may stand in a node's place, each with one mistake. */
export function mutationsOf(node, parent, source) {
  const found = ofExpression(node, source);
  if (isCondition(node, parent)) found.push("true", "false");
  if (parent?.type === "ExpressionStatement") found.push("undefined");
  return found;
}

function isCondition(node, parent) {
  const isOperand = parent?.type === "LogicalExpression" && parent.operator !== "??";
  return parent?.test === node || isOperand || CONDITION_OPERATORS.has(node.operator);
}

function ofExpression(node, source) {
  const text = ({ start, end }) => source.slice(start, end);
  const withPart = (part, other) =>
    source.slice(node.start, part.start) + other + source.slice(part.end, node.end);
  const withOpposite = (member) => {
    const opposite = OPPOSITE_METHODS.get(member.property?.name);
    return opposite ? [withPart(member.property, opposite)] : [];
  };
  switch (node.type) {
    case "BinaryExpression":
    case "LogicalExpression":
    case "AssignmentExpression": {
      const [left, right] = [node.left, node.right].map((side) =>
        side.left || side.test ? `(${text(side)})` : text(side),
      );
      return (OTHER_OPERATORS[node.operator] ?? []).map((other) => `${left} ${other} ${right}`);
    }
    case "UnaryExpression":
      return node.operator === "!" || node.operator === "-" ? [text(node.argument)] : [];
    case "UpdateExpression":
      return [`${text(node.argument)}${node.operator === "++" ? "--" : "++"}`];
    case "Literal":
      return typeof node.value === "boolean" ? [String(!node.value)] : [];
    case "CallExpression":
      if (REMOVABLE_METHODS.has(node.callee.property?.name)) return [text(node.callee.object)];
      return node.callee.object?.name === "Math" ? [] : withOpposite(node.callee);
    case "MemberExpression":
      return node.object.name === "Math" ? withOpposite(node) : [];
    default:
      return [];
  }
}
