select firm, rating from ratings
