const operations = document.getElementById("operations");
// Left to itself, Swagger UI would ask a validator on another host for a badge.
SwaggerUIBundle({ domNode: operations, url: operations.dataset.schema, validatorUrl: null, tagsSorter: "alpha" });
